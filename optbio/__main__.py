from optbio.cli import main

main()
