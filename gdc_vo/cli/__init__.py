"""The gdc_vo command."""

from gdc_vo.threads import limit_blas_threads

limit_blas_threads()
