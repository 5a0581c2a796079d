"""Each past year, forecast without it and scored."""
