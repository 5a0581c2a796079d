"""The forecast under stated conditions."""
