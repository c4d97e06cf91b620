from xorweave.cli.main import main

main()
