"""The tuned constants of the mixture model, each with its reason.

docs/benchmarks.md says what the main ones earn. Values that only size a sample, a buffer or a loop
stand beside their code.
"""

# The score

# Real data has structure at every scale, so its gain keeps rising with the count. Past this
# entropy of the labels, in nats a node, a gain counts for less and less. It is 8 equal communities.
LEVEL = 2.1

# How sharply that sets in. A softer bend would merge even two or three communities.
BEND = 6

# The share of the labels that is paid for as if all communities were equally large. Without it,
# a small community is nearly free.
EVENNESS = 0.5

# That is a prior belief about the sizes, so data outweighs it. It is halved at this many nodes.
EVENNESS_NODES = 10_000

# Fits at one count are compared by their score, times this power of the share of their communities
# that are more than a node or two. Without it, single nodes would fill a given count.
REAL_POWER = 2

# Among many clear communities the score is nearly flat, while the net gain peaks at their count.
# That peak is taken if its score is within this share of the best.
NEAR_TIE = 0.01

# The evidence

# Rare and common words differ between communities to different degrees, so a vocabulary of this
# many words or more is cut into bands, each with its own prior.
LEAST_VOCABULARY = 50
BANDS = 3

# The lesser axes of an embedding tell topics within a class apart.
MOST_AXES = 16

# The share of a real value's variance that communities may explain. Without a limit, equal values
# would gain without end.
EXPLAINABLE = 0.99

# Links that are mostly geometry

# In a graph of nearest neighbours, or a lattice, all nodes have about the same degree. This is the
# most that the degrees' standard deviation may be, over their mean. Social networks exceed it.
DEGREE_SPREAD = 0.5

# A line, a plane or a space, with a margin. Cliques measure less, and random graphs more.
DIMENSIONS = (0.75, 3.0)

# The least share of the links that are a side of a triangle or a square. Sparse random graphs,
# whose walks also spread slowly, have fewer.
ON_SHORT_CYCLES = 0.9

# The least share of the best communities' gain that arbitrary regions must get. In a dense network
# of contacts they get far less.
ARBITRARY_SHARE = 0.45

# The standard deviations by which neighbours' content must be more alike than chance.
SIGNIFICANCE = 4.0

# How alike neighbours must be across the borders of the links' own communities, over how alike
# they are overall. That is near 1 where the borders are arbitrary, and near 0 where they are real.
LIKENESS_ACROSS = 0.25

# The nodes that a neighbourhood averages over: enough to hold a mix of cell types, and few enough
# to fit inside a thin layer.
NEIGHBOURHOOD = 50

# In a small section it is at most this share of the nodes, or it would span several domains.
NEIGHBOURHOOD_SHARE = 1 / 8

# The axes that are kept of the neighbourhoods' content. The rest is mostly noise.
NEIGHBOURHOOD_AXES = 12

# The weight of a neighbourhood's content beside a node's own. Below 1, cell types take over.
NEIGHBOURHOOD_WEIGHT = 1.5

# The share of the variance of a node's own values that domains may explain. Cell types would
# explain nearly all of it, and would then outweigh any neighbourhood.
EXPLAINABLE_IN_A_CELL = 0.5

# Fitting

# The share of the way that an update moves. Whole steps let neighbours swap places for ever.
STEP_SIZE = 0.6

# A node whose beliefs would change by less is settled. Most are, and they sit out until an update
# takes all nodes again, which happens once in so many.
LEAST_CHANGE = 0.02
UPDATES_PER_SWEEP = 6

# Up to this many nodes, an update of all takes hardly longer than one of a few, so none sits out.
FEW_NODES = 1000

# Every node weighs every community up to this count, or while the count times the network's entries
# is within this. Past that, each node weighs only a shortlist.
FEW_COMMUNITIES = 64
FEW_CELLS = 5_000_000

# A community is left off a shortlist if it has less than this part of the leader's votes.
LEAST_VOTES = 0.15

# Updates for a fit that competes, for one that will be merged further, and after each merge.
UPDATES = 6
UPDATES_BEFORE_MERGING = 4
UPDATES_AFTER_MERGING = 2

# The search

# How far content should be spread along the links is unknown, so starts use each of these numbers
# of steps, the most useful first.
CONTENT_DEPTHS = (2, 32, 0, 8)

# Starts times communities. Past it the later starts are left out, to keep the time in bounds.
EFFORT = 300

# Into few clusters k-means is cheap, and a poor run spoils the whole start. So it runs up to three
# times, while runs times clusters stay within this.
KMEANS_EFFORT = 12

# The starts by k-means that "auto" merges down side by side.
DESCENTS = 2

# Splitting and merging is repeated while it raises the score by this share, up to so many rounds.
WORTH_REPEATING = 0.03
MOST_ROUNDS = 4

# "auto" merges down from this count, and keeps this share of the communities at each stage.
FIRST_COUNT = 32
KEPT_PER_STAGE = 0.8

# It keeps a fit at every count up to this one, which are the counts that people ask for most.
ALWAYS_KEPT = 12

# The counts up to this one also get a fresh start. More would cost too much time.
RESTARTED = 3

# Fixed nodes as examples

# With fewer in a typical group, a free search does as well as learning from them.
LEAST_EXAMPLES = 5

# How far from chance to perfect spreading must get on examples that are held out. Below that the
# classes do not follow the links, and a free search does better.
LEAST_RELIABILITY = 0.35

# Label spreading (Zhou et al. 2004): the weight of the neighbours, and the steps.
SPREADING = 0.9
SPREADING_STEPS = 40

# The weight of the spread labels in each update. Without it, a fit drifts away from the examples.
SEED_WEIGHT = 3.0

# Probabilities

# A node's neighbours, and its community's words, were fitted with the node in view. So they partly
# echo it, and are too sure. Their log-likelihoods count by these factors, which were chosen so that
# the probabilities match the accuracy on planted classes.
LINK_SURENESS = 0.6
CONTENT_SURENESS = 0.8

# A probability below this is dropped, and so are all past a node's likeliest few.
LEAST_PROBABILITY = 0.001
MOST_RIVALS = 15
