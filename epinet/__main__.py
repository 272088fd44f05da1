from epinet.cli import main

main()
