"""Advantech ADAM-4000 and ICP DAS I-7000 modules, in their ASCII (DCON) protocol."""
