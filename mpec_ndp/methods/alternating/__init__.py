"""Method `alternating`: the loop of Zhang, Rey and Waller (2015)."""
