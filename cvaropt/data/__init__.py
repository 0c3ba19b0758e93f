"""The one private import that the manual of 0.1.0 showed, kept so that its code still runs."""
