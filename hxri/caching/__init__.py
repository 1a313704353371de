"""Getting descriptors with as few fetches as possible.

The walk asks the `CachingFetcher` (fetcher.py) for a document. That looks in three places, cheapest
first:

1. The `DescriptorCache` (memory.py) holds parsed and verified documents in this process.
2. The `HttpCache` (http_cache.py) holds raw responses in a store that all workers share: SQLite
   (stores.py) or Redis (redis_store.py). connection.py keeps a failing store from failing requests.
3. The network is asked once for all the threads that want the document, within the limits on
   clients, threads and failing servers (throttling.py).

The `DocumentLoader` (loader.py) does the last two: it follows redirects, revalidates and parses.
freshness.py says how long each response may be used. A purge raises a counter in the store, and
each worker empties its memory when it sees that counter change.

The `NameCache` (memory.py) is apart from all this. It holds the outcome of whole walks, for the
quick path in hxri.web.front and for the formats that show the trace. A diagnosis has a fetcher of
its own, with no cache (uncached.py).
"""
