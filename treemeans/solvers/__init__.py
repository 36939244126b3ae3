"""Methods that find centres, written against the protocols of `treemeans.spaces`."""
