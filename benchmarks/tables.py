"""The benchmarks' output: Markdown tables, ready for the docs."""


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_table(titles, rows):
    print_header(*titles)
    for row in rows:
        print_row(*row)
