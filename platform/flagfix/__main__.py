from flagfix.cli import main

main()
