"""One module for each way of reaching a store's bytes. `store.locations` chooses among them."""
