from socfmu.cli import main

main()
