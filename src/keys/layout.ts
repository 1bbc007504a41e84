export interface KeyLayout { readonly partitions: number }
