"""The compiled simulation. Its work follows the cases, not the people or the minutes.

Each midnight, every case's contacts and moves for the day go into a queue, and are then carried
out in order of time. Someone whose state changes during the day is planned again from that moment.

The contacts that a person could make in a place on a day are fixed points in a plane of time and
*height*, found by hashing. A contact happens if its height is below the rate in force. Planning
takes the points under any bound on that rate, so the bound, and planning again, change nothing:
a policy and the baseline see the same points, and differ only where the rates or people do.
"""
