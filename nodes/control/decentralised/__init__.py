"""Tables that come from the fibre neighbours, when there is no EDC.

One path-vector protocol carries everything. An ESP keeps and passes on the cheapest paths to its k
nearest ESPs, to those that count it among their own k nearest, and to the anchors. Each advert also
holds what its origin says of itself: whom it nominates, its home, and whether it is an anchor.

Each stage depends only on those before it, so the protocol cannot oscillate:

1. Paths to the k nearest. A member of an ESP's e-neighborhood is its next hop, or is in that hop's
   e-neighborhood, so nothing is lost by passing on no more.
2. Nominations, which follow from the e-neighborhood.
3. Anchors, which are the ESPs that have a nomination.
4. Homes, and the paths between anchors.

A repeater only passes adverts on. It keeps the paths to its k + 1 nearest ESPs, since the ESP that
it passes them to may be one of those.
"""
