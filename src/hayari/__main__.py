from hayari.cli import main

main()
