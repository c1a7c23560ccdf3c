"""The cells of an XLSX workbook, as text.

The XML is read here because no library does all that a sheet needs: openpyxl is slow and calamine
shows no number formats, and the memory of both grows with the rows.
"""

from daq.sheet.workbook.worksheets import Workbook

__all__ = ["Workbook"]
