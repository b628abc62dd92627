"""From raw tag data to steady-state measurements. Pure: no database, network or clock."""
