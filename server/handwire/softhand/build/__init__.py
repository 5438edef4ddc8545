"""This package builds a rig's layers of skin, flesh and bone."""
