from daq.cli import main

main(prog_name="ductflow")
