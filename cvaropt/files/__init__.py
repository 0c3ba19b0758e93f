"""Reading prices, returns and positions from files as people save them."""
