"""Scans rows of integers in one pass, and checks that each is written canonically.

numpy's parsers accept `007` and `+7` as 7, and ruling those out costs as much as parsing.
"""

LINE_FEED, TAB, BLANK, MINUS, ZERO, NINE = 10, 9, 32, 45, 48, 57
MOST_DIGITS = 18  # this many digits cannot overflow an int64
TENTH_OF_LARGEST = 922337203685477580  # the last digit of the largest int64 is 7


def scan(text: bytes, mark: int, width: int, numbers: memoryview) -> int:
    """Parse `text` into `numbers`, which needs one slot per two bytes, and return their count.

    Returns -1 unless every line has `width` canonical integers and ends in a line feed. `mark` is
    the delimiter, and BLANK stands for any run of spaces and tabs.
    """
    at, count, column, end = 0, 0, 0, len(text)
    if end == 0 or text[end - 1] != LINE_FEED or mark == MINUS:
        return -1
    while at < end:
        while mark == BLANK and (text[at] == BLANK or text[at] == TAB):
            at += 1
        sign = 1
        if text[at] == MINUS:
            sign = -1
            at += 1
        first, number = at, 0
        while ZERO <= text[at] <= NINE:
            digit = text[at] - ZERO
            if at - first >= MOST_DIGITS and number + (digit > 7) > TENTH_OF_LARGEST:
                return -1
            number = 10 * number + digit
            at += 1
        if at == first or (text[first] == ZERO and (at > first + 1 or sign < 0)):
            return -1
        numbers[count] = sign * number
        count += 1
        column += 1
        last = at
        while mark == BLANK and (text[at] == BLANK or text[at] == TAB):
            at += 1
        if text[at] == (LINE_FEED if column == width else mark):
            at += 1
            column = column if column < width else 0
        elif column == width or at == last:
            return -1
    return count
