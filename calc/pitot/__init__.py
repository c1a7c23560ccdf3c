"""Flow by pitot tube, to ASTM D3154."""
