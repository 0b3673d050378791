"""From a command's options and files to one recorded run or backtest."""
