from plant_sim.cli import main

main()
