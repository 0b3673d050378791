"""Reading users' files of flows, holdings, rates and prices."""
