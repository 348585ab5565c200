from mtsoffice.cli import main

main()
