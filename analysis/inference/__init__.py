"""A model beside a laboratory's counts: comparing and fitting."""
