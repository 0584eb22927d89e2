"""What was collected from a live feed, in a folder or a bucket.

Every file appears whole and never changes. One is deleted only after another that holds all of it has been written. So
no lock is needed: collectors may be killed, or run side by side.
"""
