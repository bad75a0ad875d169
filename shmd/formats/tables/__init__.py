"""Tables of any maker: their structure, their cells and their times."""
