// SPDX-License-Identifier: GPL-2.0
/* Draws a simulation's results in SVG: a panel of bars for each figure, a bar for each result. */
#include <math.h>

#include "report.h"

#define MARGIN		20
#define LABELS_WIDTH	130
#define PANEL_WIDTH	200
#define BAR_WIDTH	125	/* the longest; its value is written beside it */
#define ROW_HEIGHT	18
#define FIRST_ROW	92

static void write_escaped(FILE *svg, const char *text)
{
	char *valid = valid_utf8(text);
	const char *at;

	for (at = valid; *at; at++) {
		if (strchr("<>&", *at))
			fprintf(svg, "&#%d;", *at);
		else
			fputc((u8)*at < ' ' ? ' ' : *at, svg);
	}
	free(valid);
}

/* An empty row parts the sizes. */
static unsigned int row_top(const struct report *report, unsigned int row)
{
	return FIRST_ROW + (row + row / report->nr_policies) * ROW_HEIGHT;
}

static void write_text(FILE *svg, double x, unsigned int top, const char *class, const char *text)
{
	fprintf(svg, "<text x='%.1f' y='%u' class='%s'>", x, top + 12, class);
	write_escaped(svg, text);
	fputs("</text>\n", svg);
}

static void write_labels(const struct report *report, FILE *svg)
{
	unsigned int row;

	for (row = 0; row < report->nr_sizes * report->nr_policies; row++) {
		const struct result *result = &report->results[row];

		if (row % report->nr_policies == 0)
			write_text(svg, MARGIN, row_top(report, row), "strong",
				   format_size(result->ssd_bytes).text);
		write_text(svg, MARGIN + LABELS_WIDTH - 8, row_top(report, row), "right",
			   result->policy);
	}
}

static void write_panel(const struct report *report, const struct figure *figure, unsigned int left,
			FILE *svg)
{
	/* Paul Tol's muted scheme, which colour-blind readers can tell apart. */
	static const char *const colours[] = {
		"#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#ddcc77", "#cc6677",
		"#882255", "#aa4499", "#bbbbbb",
	};
	unsigned int rows = report->nr_sizes * report->nr_policies, row;
	double greatest = 0;

	write_text(svg, left, FIRST_ROW - ROW_HEIGHT - 6, "strong", figure->title);
	for (row = 0; row < rows; row++)
		greatest = fmax(greatest, figure->of(&report->results[row]));
	for (row = 0; row < rows; row++) {
		double value = figure->of(&report->results[row]);
		double width = value > 0 ? BAR_WIDTH * value / greatest : 0;
		char text[32];

		fprintf(svg, "<rect x='%u' y='%u' width='%.1f' height='%u' fill='%s'/>\n", left,
			row_top(report, row), width, ROW_HEIGHT - 3,
			colours[row % report->nr_policies % ARRAY_SIZE(colours)]);
		snprintf(text, sizeof(text), "%.*f", figure->decimals, value);
		write_text(svg, left + width + 4, row_top(report, row), "value",
			   isnan(value) ? "-" : text);
	}
}

void write_plot(const struct report *report, FILE *svg)
{
	unsigned int height = row_top(report, report->nr_sizes * report->nr_policies);
	unsigned int left = MARGIN + LABELS_WIDTH, width = left, i;
	char subtitle[128];

	for (i = 0; report_figure(report, i); i++)
		width += PANEL_WIDTH;
	fprintf(svg, "<?xml version='1.0' encoding='UTF-8'?>\n"
		"<svg xmlns='http://www.w3.org/2000/svg' width='%u' height='%u' viewBox='0 0 %u %u'>\n",
		width, height, width, height);
	fputs("<style>text { font: 12px sans-serif; fill: #222 } .title { font-size: 17px }\n"
	      ".strong { font-weight: bold } .right { text-anchor: end } .value { fill: #555 }</style>\n"
	      "<rect width='100%' height='100%' fill='white'/>\n", svg);

	snprintf(subtitle, sizeof(subtitle), "%llu requests on modelled disks, by SSD size and policy",
		 report->trace->total - report->settings->warm_up);
	write_text(svg, MARGIN, MARGIN, "title", report->trace->name);
	write_text(svg, MARGIN, MARGIN + ROW_HEIGHT, "value", subtitle);
	write_labels(report, svg);
	for (i = 0; report_figure(report, i); i++)
		write_panel(report, report_figure(report, i), left + i * PANEL_WIDTH, svg);
	fputs("</svg>\n", svg);
}
