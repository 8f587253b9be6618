from batchmatch.cli.app import main

main()
