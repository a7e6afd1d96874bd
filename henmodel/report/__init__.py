"""What people read: the terminal summary, the HTML report, the grid diagram and the exchanger list.

Importing this package does not import matplotlib; `write_report` does when it is called.
"""

from henmodel.report.files import write_rating, write_report
from henmodel.report.summary import print_summary

__all__ = ["print_summary", "write_rating", "write_report"]
