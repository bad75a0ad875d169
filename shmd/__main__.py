from shmd.cli import main

main()
