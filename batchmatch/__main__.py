from batchmatch.cli.entry import main

main()
