"""Live sources. Each yields blocks for as long as one connection lasts; `running` keeps it going for ever."""
