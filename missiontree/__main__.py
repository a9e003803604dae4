from missiontree.cli import main

main()
