#!/bin/sh
# From a folder of prices, a holdings file and a mandate to orders and a report. docs/guide.md explains each step.
# It works in a new folder, desk, under the current one.
set -e

cvaropt example desk
cd desk

# The book breaks its mandate, so this exits with 1.
cvaropt check prices --kind prices --shares holdings.csv --mandate mandate.toml || test $? = 1

cvaropt optimize prices --kind prices --shares holdings.csv --mandate mandate.toml
cvaropt optimize prices --kind prices --shares holdings.csv --mandate mandate.toml --cross-validate
cvaropt optimize prices --kind prices --shares holdings.csv --mandate mandate.toml --confidence 0.6 \
    --orders --output orders.xlsx --report proposal.html --title "Rebalancing proposal"
