"""When the fish pass the traps and reach the Delta."""
