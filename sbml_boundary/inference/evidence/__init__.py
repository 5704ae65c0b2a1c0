"""The evidence regression of Harsh, Vulpius and Sollich."""
