/* The tuned numbers of a solve. Each is marked:
 *
 *   derived  follows from the argument beside it.
 *   fitted   set by trial, for the quantity named. The record of those trials is lost, so the second digit
 *            means little.
 *   chosen   a round figure or a limit, on which nothing depends sharply.
 *
 * d is the domain's dimension, and a = 2 nu the kernel's smoothness: it has a kink like r^a at 0. */
#ifndef CADKL_SOLVE_TUNING_H
#define CADKL_SOLVE_TUNING_H

/* ---- These bear on the error estimate. After a change, run tools/sweep. ---- */

/* Chosen: eigenvalues below this share of the first are not told from rounding noise. */
static const double SIGNIFICANT_EIGENVALUE = 1e-10;
/* Chosen, some 50 ulp: the absolute rounding error of an eigenvalue, over the first. */
static const double ROUNDING_ERROR = 1e-14;

/* Chosen: above this tolerance the eigensolver's vectors may be floats, whose sums err by a hundredth of it.
 */
static const double SINGLE_BASIS_ABOVE = 9e-5;

/* The space. Fitted to its true error: the safety factor; the bounds on the decay from one degree to the
 * next; and how far below the trend of the earlier degrees the last one is believed. */
static const double SPACE_SAFETY = 1.5;
static const double FASTEST_DECAY = 0.13, SLOWEST_DECAY = 0.8;
static const double LEAST_OF_TREND = 0.3;
/* Fitted to the blade and to perforated plates: the most that a trial cell spans, in correlation scales. A
 * mode can settle on a thick spot of a few of them, which larger cells would not show. A box has no such
 * spot. */
static const double LARGEST_CELL = 6.0, LARGEST_CELL_OF_A_BOX = 16.0;
/* Fitted to perforated plates: the further factor on a domain that is no box, for the separable kernel; and
 * for any other in cells of more correlation scales than the third figure, where the decay has not settled.
 */
static const double ROUGH_MODE_SAFETY = 3.0, WIDE_CELL_SAFETY = 2.0, WIDE_CELL = 3.0;
/* Derived: the peak of a squared mode over its mean, for a product of two cosines. */
static const double PEAK_OF_A_SQUARED_MODE = 4.0;
/* Fitted to steps in sigma: a formula's modes are uneven where they decay slower than this, with an error
 * above this share of the tolerance. Until a second grid confirms it, their error counts this many times. */
static const double UNEVEN_DECAY = 0.4, UNEVEN_SHARE = 0.02, UNEVEN_SAFETY = 3.0;

/* The quadrature. Fitted to how unevenly its error falls on real parts: the safety factor S. */
static const double QUADRATURE_SAFETY = 2.1;
/* Fitted likewise: bounds on the ratio rho of two successive changes. A known kink is trusted to give the
 * first (a curve's exponential kernel gives 4, a surface's 8); any other kernel the second. Where there is
 * one change only, and so nothing to observe, an unknown kink gets at most the third. */
static const double LEAST_RATIO_OF_KNOWN_KINK = 5.0, LEAST_RATIO = 1.5, UNOBSERVED_RATIO = 3.0;
/* Fitted: by how many orders a change may fall faster than theory before it counts as an accident. The
 * separable kernel's drops at once when the cells resolve a wall's thickness. */
static const double ACCIDENT_ORDERS = 1.0, SEPARABLE_ACCIDENT_ORDERS = 4.0;
/* Fitted to flanges: the separable kernel's order on a thin solid. It is 1 on a wall across an axis while the
 * cells do not resolve it, and 2 elsewhere. */
static const double SEPARABLE_WALL_ORDER = 1.5;
/* Fitted to sheets: a solid acts as a surface until its thickness is this share of the finest cells' size,
 * and then gains orders at this slope. */
static const double SURFACE_LIKE_THICKNESS = 0.2, ORDERS_PER_THICKNESS = 5.0;
/* Fitted to sheets: to finest cells wider than the correlation scale, no kernel seems smoother than this. */
static const double UNRESOLVED_SMOOTHNESS = 2.0;
/* Derived: a flat sheet along the walls errs by at most this multiple of (k f / 2q)^(2 + a), wherever it lies
 * between them. It is the peak on the diagonal of what degree 4 misses of |x - y|^(2 + a), for a up to 2. */
static const double ALIGNED_SHEET_ERROR = 0.7;
/* Chosen: the modes that are compared between quadrature levels are the last ones and a spread of the others.
 * The change of one mode can be small by accident, so a short list is filled up with guard modes. */
enum { LAST_MODES = 32, SPREAD_MODES = 24, MAX_COMPARED = LAST_MODES + SPREAD_MODES, FEWEST_COMPARED = 4 };

/* Extrapolation. Derived: three changes give three extrapolations, and so two differences to judge them by.
 */
enum { EXTRAPOLATED_LEVELS = 3 };
/* Chosen: ratios outside these show no regular convergence (first order gives 2). */
static const double LEAST_EXTRAPOLATED_RATIO = 2.2, MOST_EXTRAPOLATED_RATIO = 100.0;
/* Fitted to curves: the extrapolations' differences fall by this multiple of the ratio, where theory gives
 * the ratio and where it is only observed. */
static const double KNOWN_RATIO_GAIN = 2.0, OBSERVED_RATIO_GAIN = 0.5;
/* Chosen: one over the relative gap to the modes beyond the compared ones. */
static const double INVERSE_GAP = 10.0;
/* Chosen: an extrapolation is used where its error is below this share of the plain one. */
static const double EXTRAPOLATION_PAYS_BELOW = 0.5;
/* Fitted to time: below this multiple the next step is planned for it, since its error falls faster. */
static const double EXTRAPOLATION_PROMISES_BELOW = 3.0;

/* Compression. Fitted, by d: the error of the eigenvalues over the size of the terms dropped from K. */
static const double DROPPED_TERMS_GAIN[3] = {8.0, 2.0, 0.7};
/* Fitted to strips: an axis does not count in that d where the longest has this many times its cells. */
static const double SLENDER_GRID = 6.0;
/* Fitted to foils in the cells' walls, whose gain was up to 0.42 times their concentration: what that adds.
 * Curves along the cells' edges are more concentrated than any foil, but their gain stayed below 8. */
static const double GAIN_PER_CONCENTRATION = 0.6, MOST_CONCENTRATION = 25.0;
/* Chosen: the peak of a varying sigma^2 over its mean. */
static const double PEAK_OF_VARIANCE = 3.0;
/* Chosen: the share of the tolerance for polynomials that nearly vanish on the domain, and are left out. */
static const double LEFT_OUT_POLYNOMIALS = 1e-3;
/* Fitted to smooth kernels on nearly flat sheets: modes with less than this share of the variance need more
 * of them, by the square root of the shortfall. */
static const double FAINT_MODE = 1e-5;

/* The modes. Fitted to the first 100 problems that `tools/sweep --modes` compares: the factor on the space's
 * error in the mean; that from the worst cell's mean to its worst point; and that on the operator's and the
 * solver's errors, which turn a mode towards others by their size over the gap. */
static const double MODE_SAFETY = 1.3, MODE_POINT_GAIN = 5.5, MODE_OPERATOR_GAIN = 4.0;

/* The geometry. Chosen: the panels' accuracy over the diagonal is this share of the tolerance, within these
 * bounds. They err on both sides, so the integrals gain digits on it. */
static const double PANEL_SHARE = 1e-3, FINEST_PANELS = 1e-14, COARSEST_PANELS = 3e-7;

/* ---- These bear on the modes that are stored, and so on samples of a new solve. ---- */

/* Chosen: eigenvalues count as repeated within this share of the tolerance, which is taken as no looser and
 * the result as no tighter than the next two. The last serves a fixed discretisation. */
static const double REPEAT_SHARE = 0.3, REPEAT_TOLERANCE = 1e-3, REPEAT_ROUNDING = 1e-12, REPEAT_FIXED = 1e-9;

/* ---- These bear on cost alone: a poor plan is caught by the estimate, and costs another step. But
 * iga_solve.c stores its modes on the grid of plan_first(), so a change of that moves them slightly too. ----
 */

/* Chosen: the shares of the tolerance that each cause aims at. With the geometry's they add up to about 1. */
static const double SPACE_AIM = 0.3, QUADRATURE_AIM = 0.5, COMPRESSION_AIM = 0.15, SOLVER_AIM = 0.02;
/* Fitted to time: a refinement aims this far below the space's and the quadrature's share, lest it just miss.
 */
static const double SPACE_MARGIN = 0.7, QUADRATURE_MARGIN = 0.85;

/* The degree. Fitted to time: that of a plane and of a box in space; one more for each tolerance and count of
 * modes below that is passed, up to MOST_EXTRA_DEGREES. */
enum { PLANE_DEGREE = 6, SPACE_DEGREE = 4, MOST_EXTRA_DEGREES = 2, PLAN_MAX_DEGREE = 8 };
static const double TIGHT_TOLERANCE = 3e-5, VERY_TIGHT_TOLERANCE = 3e-8;
enum { MANY_MODES = 60, VERY_MANY_MODES = 250 };
/* Fitted to the time for 300 to 500 modes in the bracket and the ball: that of a solid with very many modes.
 */
enum { CROWDED_SOLID_DEGREE = 7 };
/* Fitted to time: K's degree is higher than the space's from this smoothness on; it is at most the first
 * degree where the domain only cuts through cells, and never below the second. */
static const double SMOOTH_KERNEL = 3.0;
enum { CUT_KERNEL_DEGREE = 4, LEAST_KERNEL_DEGREE = 3 };

/* The first step. Fitted to time: a tolerance below the first figure starts with a step at the second. */
static const double NEEDS_PILOT_BELOW = 5e-5, PILOT_TOLERANCE = 1e-3;
/* Fitted: the space's error over that of one wave along an axis, with few modes and with many. */
static const double CURVE_EXCESS = 6.0;
static const double PLANE_EXCESS[2] = {300.0, 80.0}, SURFACE_EXCESS[2] = {300.0, 30.0},
                    SOLID_EXCESS[2] = {30.0, 12.0};
/* Fitted: the share of the tolerance that puts the first step's quadrature near its aim; the second for
 * CROWDED_SOLID_DEGREE. */
static const double FIRST_QUADRATURE_SHARE[2] = {0.45, 0.9};
/* Chosen: where a share of the variance is to be captured. */
enum { FIRST_GUESS_OF_MODES = 30 };
/* Fitted to the last eigenvalue: a parabola's width in radians of the last mode's wave (2 pi for a whole
 * one); the width of a narrow kernel in correlation scales; and how much more a solid's mode holds than the
 * mean of its boxes, most of which are only cut. */
static const double PARABOLA_PHASE = 5.5, KERNEL_WIDTH = 1.5, SOLID_BOX_GAIN = 2.5;

/* Quadrature levels. Chosen: the finest cells may be larger than wanted by this many octaves, or this factor.
 */
static const double LEVEL_SLACK = 0.02, SIZE_SLACK = 1.02;
/* Fitted to time: trial cells may shrink by the first factor to save a level; by the second in a tree of more
 * than DEEP_TREE levels with fewer than DEEP_TREE_MODES modes. */
static const double SHRINK_FOR_A_LEVEL = 0.72, SHRINK_IN_A_DEEP_TREE = 0.55;
enum { DEEP_TREE = 3, DEEP_TREE_MODES = 100 };

/* The eigensolver's block. Chosen: a box with sides within this share may hold a sphere. Derived, with a
 * margin: the copies in a ball. Fitted to time: the block of any other shape, over the root of the count of
 * modes. */
static const double ROUND_BOX = 0.9, BALL_COPIES_PER_CUBE_ROOT = 6.0, FEW_COPIES_PER_ROOT = 1.7;

/* Later steps. Fitted to time: the bounds on the factor by which trial cells shrink, where they do. */
static const double MOST_SHRINK = 0.35, LEAST_SHRINK = 0.88;
/* Fitted to time: for uneven modes, that factor near the aim, and at more than UNEVEN_FAR times it. */
static const double UNEVEN_SHRINK = 0.65, UNEVEN_FAR_SHRINK = 0.45, UNEVEN_FAR = 4.0;
/* Fitted to time: that factor where K's degree cannot meet its budget, although that was set for a last
 * eigenvalue within the second factor of the true one. */
static const double COMPRESSION_SHRINK = 0.7, WELL_GUESSED = 1.5;
/* Fitted to time: the finest cells shrink by the first factor at least and by the second at most; by the
 * third at most while the error is above LARGE_ERROR, where it does not yet fall at its final rate. */
static const double LEAST_FINEST_SHRINK = 0.9, MOST_FINEST_SHRINK = 1.0 / 16.0,
                    CAUTIOUS_FINEST_SHRINK = 1.0 / 3.0, LARGE_ERROR = 0.03;
/* Chosen: the margin on the modes that a share seems to need, as a factor and as a count. */
static const double MODES_MARGIN = 1.05, SPARE_MODES = 2.0;

/* Stopping. Chosen: a step stalls if it keeps more than this share of an error that is already small. */
enum { MAX_ADAPTIVE_STEPS = 16, MAX_STALLS = 3 };
static const double STALL_SHARE = 0.7, STALL_BELOW = 0.1;
/* Chosen: beyond this share of the tolerance, the model's and rounding's errors set the aim themselves. */
static const double MOST_IRREDUCIBLE = 0.8;
/* Chosen: when memory is short, the tolerance is loosened by the first factor at a time in the first step,
 * and by the second later; up to LOOSEST_FALLBACK, or while a step still promises to keep under
 * WORTHWHILE_GAIN of the error. A result that will miss the tolerance anyway takes at most the last figure.
 */
static const double FIRST_LOOSENING = 10.0, LOOSENING = 1.5, LOOSEST_FALLBACK = 0.01, WORTHWHILE_GAIN = 0.5;
static const double MOST_BYTES_FOR_A_MISS = 4e9;
/* Chosen, to bound time: the empty cells that the separable kernel may cross, in all and for each occupied
 * one. */
static const double MAX_EMPTY_CELLS = 1e6, EMPTY_PER_OCCUPIED = 10.0;

/* Optional modes. Fitted to a few seconds for the solve and some milliseconds for a sample: they are left out
 * where the domain meets more cells of one correlation length than this, or the usual modes are forecast to
 * take these bytes. Every mode of an oscillating kernel must resolve that length, so it gets fewer. */
enum { USUAL_MODES = 20 };
static const double MOST_CORRELATION_CELLS = 5e4, MOST_OSCILLATION_CELLS = 3e3, MOST_USUAL_BYTES = 2e8;

/* Memory. Fitted, by d: all levels of M over the finest (2^d / (2^d - 1), were their degrees alike). */
static const double ALL_LEVELS_OF_M[3] = {3.5, 1.9, 1.4};
/* Derived, with a margin: the assembly holds M for one plane of trial cells, one row and one step. */
static const double PLANES_OF_M = 1.5;

#endif
