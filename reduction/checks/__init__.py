"""What makes a star or a plate suspect. `kinds.py` lists the findings, and `reduction/group.py` calls the checks."""
