from farr.cli import main

main()
