# Methods that let ape's trees go into treemeans and come out of it. ape.py is the half that runs in Python.
# Its parent is base R, so that what a user has named t or call does not stand in for R's own.
local(envir = new.env(parent = baseenv()), {
  ape <- asNamespace("ape")
  reticulate <- asNamespace("reticulate")
  fields_of <- reticulate::import("treemeans.io.ape")$phylo_fields
  as_list <- reticulate::import_builtins()$list

  # An older reticulate, such as Debian 12's, cannot convert the arrays of NumPy 2. So edges travel as plain vectors,
  # row after row, and the arrays of results are converted here.
  if (!reticulate::py_numpy_available()) {
    registerS3method("py_to_r", "python.builtin.object", function(x) {
      if (!inherits(x, c("numpy.ndarray", "numpy.generic"))) return(NextMethod())
      call <- function(object, method, ...) reticulate::py_call(reticulate::py_get_attr(object, method), ...)
      values <- reticulate::py_to_r(call(call(x, "ravel", "F"), "tolist"))
      shape <- unlist(reticulate::py_to_r(reticulate::py_get_attr(x, "shape")))
      if (length(shape) > 1) array(values, shape) else values
    }, reticulate)
  }

  # reticulate would pass a missing integer as -2147483648, and a missing text as "NA".
  plain <- function(field) {
    field <- as.vector(field)
    if (is.character(field)) replace(field, is.na(field), "") else if (anyNA(field)) as.double(field) else field
  }
  registerS3method("r_to_py", "phylo", function(x, convert = FALSE) {
    x <- unclass(x)[intersect(names(x), c("edge", "edge.length", "Nnode", "tip.label", "node.label", "root.edge"))]
    x$edge <- t(x$edge)
    reticulate::r_to_py(lapply(x, plain), convert = convert)
  }, reticulate)
  # A multiPhylo may keep its tip labels in one attribute, and its names may repeat. A plain list loses nothing.
  registerS3method("r_to_py", "multiPhylo", function(x, convert = FALSE) {
    reticulate::r_to_py(lapply(seq_along(x), function(i) x[[i]]), convert = convert)
  }, reticulate)

  phylo_of <- function(x, ...) {
    fields <- fields_of(x)
    fields$edge <- matrix(fields$edge, ncol = 2, byrow = TRUE)
    tree <- structure(fields, class = "phylo", order = "cladewise")
    # ape takes any root with two children for a true one.
    if (!x$rooted && ape::is.rooted(tree) && ape::Ntip(tree) > 2) ape::unroot(tree) else tree
  }
  registerS3method("as.phylo", "treemeans.Tree", phylo_of, ape)
  registerS3method("as.phylo", "treemeans.points.HoldsPoint", function(x, ...) phylo_of(x$point), ape)
  registerS3method("as.phylo", "treemeans.Sample", function(x, ...) {
    structure(lapply(as_list(x), phylo_of), class = "multiPhylo")
  }, ape)
})
