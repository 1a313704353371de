"""From a descriptor and a request to a service and its URL, with the reason. No I/O."""
