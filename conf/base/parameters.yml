method: default
