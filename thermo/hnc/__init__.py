"""Any mixture of ions, by the hypernetted-chain equation."""
