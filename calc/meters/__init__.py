"""Flow through a meter in the line: EPA Method 2D and SCAQMD Method 2.2."""
