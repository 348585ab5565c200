"""Pure. The live meter, the day's result, a what-if and `mtsoffice score` all come through here."""
